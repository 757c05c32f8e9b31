// The second program that .ci/packages builds, with Mq.Cluster as its only package. It loads Npgsql and sharding, and
// connects to nothing.
using Mq.Cluster;

MqCluster.Postgres("Host=127.0.0.1;Database=mq");
Console.WriteLine(MqCluster.Settings("shop", ["127.0.0.1:4053"]).GetStringList("akka.cluster.seed-nodes").Single());
