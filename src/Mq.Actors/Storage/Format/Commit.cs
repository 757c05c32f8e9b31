namespace Mq.Storage;

/// <summary>One journal event: a header and the records of one group commit.</summary>
internal sealed record Commit(long Sequence, ArraySegment<byte> Bytes);
