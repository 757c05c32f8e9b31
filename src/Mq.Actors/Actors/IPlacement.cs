namespace Mq.Actors;

/// <summary>Decides where the partitions of one store's queues run, if not all in this process.</summary>
internal interface IPlacement
{
    IQueueEngine Reach(DeclaredQueue queue, int partition);
}
