# The job, and the volume that the driver and every worker mount at the same path.
apiVersion: v1
kind: ConfigMap
metadata:
  name: asiangrid-job
data:
  job.toml: |
    [model]
    name = "black_scholes"
    sigma = { start = 0.1, stop = 0.5, num = 5 }

    [market]
    spot = 100
    rate = 0.05

    [contract]
    average = "geometric"
    strike = { start = 80, stop = 120, num = 41 }
    maturity = ["3M", "6M", "1Y"]
    monitoring = "monthly"
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: asiangrid-stores
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 100Gi
