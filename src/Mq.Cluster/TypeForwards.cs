using System.Runtime.CompilerServices;
using Mq.Cluster;

// Version 1.0 had these types in this assembly, and programs built against it look for them here.
[assembly: TypeForwardedTo(typeof(ClusterStatus))]
[assembly: TypeForwardedTo(typeof(NodeStatus))]
[assembly: TypeForwardedTo(typeof(PartitionStatus))]
