# Prices the job every night into a store named after the Kubernetes Job.
# That name is the same for each retry of a night, so a driver that is evicted or killed resumes its store.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: asiangrid-nightly
spec:
  schedule: "0 22 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 4
      activeDeadlineSeconds: 82800  # 23 hours, so that whatever holds one night cannot block the next
      template:
        metadata:
          labels: {app.kubernetes.io/name: asiangrid-driver}
        spec:
          restartPolicy: Never
          securityContext: {runAsNonRoot: true, fsGroup: 1000}
          containers:
            - name: driver
              image: asiangrid:0.1.0
              args:
                - asiangrid
                - run
                - /job/job.toml
                - --out
                - /data/$(NIGHT).zarr
                - --scheduler
                - tcp://asiangrid-scheduler:8786
                - --stall-timeout
                - 30m
              env:
                - name: NIGHT
                  valueFrom:
                    fieldRef: {fieldPath: "metadata.labels['job-name']"}
              resources:
                requests: {cpu: 500m, memory: 1Gi}
              volumeMounts:
                - {name: job, mountPath: /job, readOnly: true}
                - {name: stores, mountPath: /data}
          volumes:
            - name: job
              configMap: {name: asiangrid-job}
            - name: stores
              persistentVolumeClaim: {claimName: asiangrid-stores}
