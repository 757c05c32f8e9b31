namespace Mq.Storage;

/// <summary>One entry of the message index: a range of commits that mention the messages of one bucket.</summary>
/// <param name="Bucket">A block of consecutive message numbers. See <see cref="RecentIndex.BucketOf"/>.</param>
/// <param name="First">The sequence number of the first commit.</param>
/// <param name="Last">The sequence number of the last commit.</param>
internal readonly record struct IndexRun(long Bucket, long First, long Last);
