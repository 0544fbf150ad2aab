# Set the image and the two URLs. Settings that the three pods share are written once, under `job`.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: matchsieve
spec:
  job:
    spec:
      # Exit code 1 can mean an infeasible instance, which no restart would cure.
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: &pod-security
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      volumes: &volumes
        # The root is read-only, and these take temporary files and any kernel that the image lacks.
        - {name: kernels, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
      containers:
        - name: job
          image: &image matchsieve:0.1.0
          # The operator sets DASK_SCHEDULER_ADDRESS here and on the workers.
          args: [matchsieve, run, "s3://my-bucket/costs.zarr", "s3://my-bucket/results.zarr", --minimize, --wait, "900"]
          envFrom: &credentials
            - secretRef: {name: matchsieve-s3, optional: true}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
          securityContext: &container-security
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts: &mounts
            - {name: kernels, mountPath: /cache}
            - {name: scratch, mountPath: /tmp}
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: *pod-security
          volumes: *volumes
          containers:
            - name: scheduler
              image: *image
              args: [dask, scheduler, --port, "8786", --no-dashboard, --dashboard-address, ":8787"]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                httpGet: {port: http-dashboard, path: /health}
                periodSeconds: 5
              resources:
                requests: {cpu: 500m, memory: 1Gi}
              securityContext: *container-security
              volumeMounts: *mounts
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: matchsieve
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
      worker:
        replicas: 4
        spec:
          automountServiceAccountToken: false
          securityContext: *pod-security
          volumes: *volumes
          containers:
            - name: worker
              image: *image
              args:
                - dask
                - worker
                - --name=$(DASK_WORKER_NAME)
                - --nthreads=1
                # Keep this equal to the container's limit: plans are made to fit it.
                - --memory-limit=4GiB
                - --no-dashboard
                - --dashboard-address=127.0.0.1:0
              envFrom: *credentials
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {memory: 4Gi}
              securityContext: *container-security
              volumeMounts: *mounts
---
# Whoever reaches a scheduler or a worker can run code on it, so only this job's pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: matchsieve
spec:
  podSelector: &pods
    matchLabels:
      dask.org/cluster-name: matchsieve
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: *pods
