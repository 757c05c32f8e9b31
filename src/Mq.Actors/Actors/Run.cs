using Mq.Handlers;
using Mq.Partitions;
using Mq.Recovery;
using Mq.Runtime;

namespace Mq.Actors;

/// <summary>What a partition's actors share from one recovery to the next.</summary>
internal sealed record Run(LocalPartition Partition, QueueClock Clock, Outcomes Outcomes, Tenure Tenure);
