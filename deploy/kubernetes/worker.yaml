apiVersion: apps/v1
kind: Deployment
metadata: {name: gyresweep-worker}
spec:
  replicas: 4  # change it at any time
  selector: {matchLabels: {app: gyresweep-worker}}
  template:
    metadata: {labels: {app: gyresweep-worker}}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: gyresweep
          command: [dask, worker, "tls://gyresweep-scheduler:8786", --nthreads, "1", --memory-limit, "0",
                    --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          envFrom: [{configMapRef: {name: gyresweep}}]
          resources: {requests: {cpu: "1", memory: 2Gi}, limits: {memory: 2Gi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: results, mountPath: /results}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: tls, secret: {secretName: gyresweep-tls}}
        - {name: results, persistentVolumeClaim: {claimName: gyresweep-results}}
