namespace Mq;

/// <summary>The limits that no setting changes.</summary>
public static class Limits
{
    /// <summary>Messages in one batch, and deliveries or ids in one request.</summary>
    public const int BatchMessages = 10_000;

    /// <summary>Bytes in one batch, and the highest <c>QueueOptions.MaxMessageSize</c>.</summary>
    public const int BatchBytes = 64 << 20;

    /// <summary>Headers on one message.</summary>
    public const int Headers = 64;

    /// <summary>UTF-8 bytes in one message's header names and values together.</summary>
    public const int HeaderBytes = 16 << 10;

    /// <summary>Characters in a key, a de-duplication key or a checkpoint's name.</summary>
    public const int KeyLength = 256;

    /// <summary>UTF-8 bytes in a result or a checkpoint's value.</summary>
    public const int ResultBytes = 16 << 10;

    /// <summary>Characters kept of an error.</summary>
    public const int ErrorLength = 2000;

    /// <summary>Consumers of one queue, and named checkpoints in it.</summary>
    public const int Consumers = 256;

    /// <summary>Partitions of one queue.</summary>
    public const int Partitions = 256;

    /// <summary>Nesting of a body that a JSON filter reads.</summary>
    public const int JsonDepth = 64;

    /// <summary>The longest delay, backoff, lease or window: a hundred years.</summary>
    public static TimeSpan Duration { get; } = TimeSpan.FromDays(36_500);
}
