namespace Mq;

/// <summary>Why a request did not succeed.</summary>
public enum MqError
{
    /// <summary>The request or the declaration is wrong, and would be again.</summary>
    Invalid,

    /// <summary>The message or batch is past a limit, and could never fit.</summary>
    TooLarge,

    /// <summary>There was no room in time. Nothing was stored.</summary>
    Full,

    /// <summary>No consumer started the message in time. It is never delivered.</summary>
    NotReceived,

    /// <summary>No consumer matches the message, so none could receive it.</summary>
    Unmatched,

    /// <summary>There is no such queue, consumer or message.</summary>
    NotFound,

    /// <summary>The request does not apply to the present state.</summary>
    Conflict,

    /// <summary>The queue is stopping or cannot reach its store. Nothing was stored.</summary>
    Unavailable,

    /// <summary>The store failed in mid-commit. Repeat a publish with a de-duplication key.</summary>
    OutcomeUnknown,

    /// <summary>The store is in use, unwritable, damaged or of a newer format.</summary>
    StoreRefused,

    /// <summary>A host refused the caller: its token is missing or wrong, or it is another origin's page.</summary>
    Denied,
}

/// <summary>A request that did not succeed. The message is one line that names the cause.</summary>
public sealed class MqException(MqError error, string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>The kind of failure.</summary>
    public MqError Error { get; } = error;
}
