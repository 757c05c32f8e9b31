namespace Mq;

/// <summary>The confirmation of one publish.</summary>
/// <param name="Id">The message's id. For a duplicate, it is the id of the first message with that key.</param>
/// <param name="Duplicate">True if the de-duplication key was already known, so that nothing was stored.</param>
/// <param name="State">
/// The message's final state, after a wait for <see cref="WaitUntil.Processed"/>. Otherwise it is pending.
/// </param>
/// <param name="Results">The results by consumer name, once <paramref name="State"/> is final.</param>
public readonly record struct Receipt(
    MessageId Id,
    bool Duplicate,
    MessageState State = MessageState.Pending,
    IReadOnlyDictionary<string, string>? Results = null
);
