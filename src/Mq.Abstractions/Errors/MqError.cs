namespace Mq;

/// <summary>Why a request did not succeed.</summary>
public enum MqError
{
    /// <summary>The request or the declaration is wrong, so repeating it will not help.</summary>
    Invalid,

    /// <summary>The message or batch is larger than a limit, and could never fit.</summary>
    TooLarge,

    /// <summary>The queue had no room before the timeout. Nothing was stored.</summary>
    Full,

    /// <summary>No consumer started the message before the timeout. It will never be delivered.</summary>
    NotReceived,

    /// <summary>No consumer matches the message, so none could receive it.</summary>
    Unmatched,

    /// <summary>There is no such queue, consumer or message.</summary>
    NotFound,

    /// <summary>The request does not apply to the present state.</summary>
    Conflict,

    /// <summary>The queue is stopping or cannot reach its store. Nothing was stored.</summary>
    Unavailable,

    /// <summary>
    /// The store failed during a commit, so the request may or may not have taken effect. A publish is safe to repeat
    /// if it has a de-duplication key.
    /// </summary>
    OutcomeUnknown,

    /// <summary>The store is in use, unwritable, damaged or of a newer format.</summary>
    StoreRefused,

    /// <summary>
    /// A host refused the caller: its token is missing or wrong, or it is a web page from another origin.
    /// </summary>
    Denied,
}
