# Three nodes that serve a ConfigMap as the storage "shop". Push the image where your cluster can pull it, then:
#   kubectl create secret generic mollydb --from-literal=token=… --from-literal=database=postgres://…
#   kubectl apply -f docker/kubernetes.yml
apiVersion: v1
kind: ConfigMap
metadata:
  name: shop
data:
  app.yml: |
    banner: Welcome
    discount: 5
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mollydb
spec:
  replicas: 3
  selector:
    matchLabels: { app: mollydb }
  template:
    metadata:
      labels: { app: mollydb }
    spec:
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000 }
      containers:
        - name: mollydb
          image: mollydb:0.1.0
          args: [serve, --storages, /var/mollydb/data]
          env:
            - { name: MOLLYDB_TOKEN_FILE, value: /run/secrets/mollydb/token }
            - { name: MOLLYDB_DATABASE_FILE, value: /run/secrets/mollydb/database }
          ports:
            - { name: http, containerPort: 9090 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            # The whole ConfigMap, with no subPath: Kubernetes updates only such mounts.
            - { name: shop, mountPath: /var/mollydb/data/shop, readOnly: true }
            - { name: secrets, mountPath: /run/secrets/mollydb, readOnly: true }
            - { name: cache, mountPath: /var/lib/mollydb }
      volumes:
        - { name: shop, configMap: { name: shop } }
        - { name: secrets, secret: { secretName: mollydb } }
        - { name: cache, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: mollydb
spec:
  selector: { app: mollydb }
  ports:
    - { name: http, port: 9090, targetPort: http }
