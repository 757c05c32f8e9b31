namespace Mq.EntityFrameworkCore.Storage;

/// <summary>Names a row for good. Its id alone may be given out again after a backup is restored.</summary>
internal readonly record struct RowKey(long Id, int Nonce);

/// <summary>A row as the relay reads it.</summary>
internal sealed record Row(RowKey Key, DateTime CreatedAt, byte[] Content);

/// <summary>The rows that go to one partition of a queue.</summary>
internal sealed record Lane(string Queue, int Partition, int Partitions);

/// <summary>The first rows of a lane, and the name of the outbox that they are from.</summary>
internal sealed record RowPage(string? OutboxName, List<Row> Rows);
