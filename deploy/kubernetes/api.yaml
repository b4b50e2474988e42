apiVersion: apps/v1
kind: Deployment
metadata: {name: gyresweep-api}
spec:
  replicas: 1
  strategy: {type: Recreate}  # one server to a data folder
  selector: {matchLabels: {app: gyresweep-api}}
  template:
    metadata: {labels: {app: gyresweep-api}}
    spec:
      enableServiceLinks: false  # or the Service below would set GYRESWEEP_PORT
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: api
          image: gyresweep
          command: [gyresweep, serve, --host, 0.0.0.0, --port, "8000", --data, /data]
          envFrom: [{configMapRef: {name: gyresweep}}, {secretRef: {name: gyresweep-tokens}}]
          ports: [{containerPort: 8000}]
          resources: {requests: {cpu: "1", memory: 2Gi}}
          startupProbe: {httpGet: {path: /healthz, port: 8000}, periodSeconds: 2, failureThreshold: 150}
          livenessProbe: {httpGet: {path: /healthz, port: 8000}, timeoutSeconds: 30}
          # Not /readyz: results should stay readable while there are no workers.
          readinessProbe: {httpGet: {path: /healthz, port: 8000}, timeoutSeconds: 30}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: data, mountPath: /data}
            - {name: results, mountPath: /results}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: tls, secret: {secretName: gyresweep-tls}}
        - {name: data, persistentVolumeClaim: {claimName: gyresweep-data}}
        - {name: results, persistentVolumeClaim: {claimName: gyresweep-results}}
---
apiVersion: v1
kind: Service
metadata: {name: gyresweep}
spec:
  selector: {app: gyresweep-api}
  ports: [{port: 8000}]
