# Create the two secrets as docs/operations.md shows, name your registry below, and then:
#   kubectl apply --kustomize deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, storage.yaml, api.yaml, scheduler.yaml, worker.yaml]
images:
  - {name: gyresweep, newName: registry.example.org/gyresweep, newTag: 0.1.0}
