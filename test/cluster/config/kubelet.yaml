apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
failCgroupV1: false
failSwapOn: false
cgroupDriver: cgroupfs
oomScoreAdj: 0
clusterDNS: [198.18.0.1]
clusterDomain: cluster.local
resolvConf: ""
# An image that is collected cannot be pulled again, and the disk is shared with the machine.
imageGCHighThresholdPercent: 100
evictionHard: { memory.available: 100Mi, nodefs.available: 0%, imagefs.available: 0% }
# Tests wait for pods to be evicted over the size of a volume, which is otherwise measured every one to two minutes.
volumeStatsAggPeriod: 5s
