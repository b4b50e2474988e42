apiVersion: apps/v1
kind: Deployment
metadata: {name: gyresweep-scheduler}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector: {matchLabels: {app: gyresweep-scheduler}}
  template:
    metadata: {labels: {app: gyresweep-scheduler}}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: scheduler
          image: gyresweep
          command: [dask, scheduler, --protocol, tls, --host, 0.0.0.0, --port, "8786",
                    --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          envFrom: [{configMapRef: {name: gyresweep}}]
          ports: [{containerPort: 8786}]
          resources: {requests: {cpu: 500m, memory: 1Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: tls, secret: {secretName: gyresweep-tls}}
---
apiVersion: v1
kind: Service
metadata: {name: gyresweep-scheduler}
spec:
  selector: {app: gyresweep-scheduler}
  ports: [{port: 8786}]
