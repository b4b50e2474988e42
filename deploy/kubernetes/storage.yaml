# The catalogue is SQLite, so this one must be a block volume, not a network file system.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: gyresweep-data}
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: 10Gi}}
---
# The API and every worker write here. With an s3:// store, drop this claim and its mounts.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: gyresweep-results}
spec:
  accessModes: [ReadWriteMany]
  resources: {requests: {storage: 200Gi}}
