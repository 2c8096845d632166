# A standing cluster, for the Dask operator. Replace the image with the one built from deploy/Dockerfile.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: asiangrid
spec:
  worker:
    replicas: 8
    spec:
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: worker
          image: asiangrid:0.1.0
          # The operator gives the scheduler's address in DASK_SCHEDULER_ADDRESS.
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --no-dashboard]
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: stores, mountPath: /data}
      volumes:
        - name: stores
          persistentVolumeClaim: {claimName: asiangrid-stores}
  scheduler:
    spec:
      securityContext: {runAsNonRoot: true}
      containers:
        - name: scheduler
          image: asiangrid:0.1.0
          args: [dask, scheduler, --host, 0.0.0.0, --no-dashboard]
          resources:
            requests: {cpu: "1", memory: 1Gi}
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
            periodSeconds: 5
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: asiangrid
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
---
# Whoever reaches a scheduler can run code on it, so admit only its own pods, the driver and the operator.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: asiangrid
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: asiangrid}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: asiangrid}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: asiangrid-driver}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
