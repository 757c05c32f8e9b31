namespace Mq;

/// <summary>The limits that no setting changes.</summary>
public static class Limits
{
    /// <summary>The most messages in one batch, and deliveries or ids in one request.</summary>
    public const int BatchMessages = 10_000;

    /// <summary>The most bytes in one batch, and the highest <c>QueueOptions.MaxMessageSize</c>.</summary>
    public const int BatchBytes = 64 * 1024 * 1024;

    /// <summary>The most headers on one message.</summary>
    public const int Headers = 64;

    /// <summary>The most UTF-8 bytes in one message's header names and values together.</summary>
    public const int HeaderBytes = 16 * 1024;

    /// <summary>The most characters in a key, a de-duplication key, a group or a checkpoint's name.</summary>
    public const int KeyLength = 256;

    /// <summary>The most UTF-8 bytes in a result or a checkpoint's value.</summary>
    public const int ResultBytes = 16 * 1024;

    /// <summary>The most characters that are kept of an error.</summary>
    public const int ErrorLength = 2000;

    /// <summary>The most characters that are kept of an error's causes and stacks.</summary>
    public const int ErrorDetailLength = 4000;

    /// <summary>The most consumers of one queue, and the most named checkpoints in it.</summary>
    public const int Consumers = 256;

    /// <summary>The most schedules of one queue.</summary>
    public const int Schedules = 256;

    /// <summary>The most partitions of one queue.</summary>
    public const int Partitions = 256;

    /// <summary>The deepest nesting of a body that a JSON filter reads.</summary>
    public const int JsonDepth = 64;

    /// <summary>The longest delay, backoff, lease or window: a hundred years.</summary>
    public static TimeSpan Duration { get; } = TimeSpan.FromDays(36_500);
}
