namespace Mq;

/// <summary>
/// A producer's position in its source, such as an offset in a file. It is committed together with a batch, so that
/// after a restart the producer can go on where it left off.
/// </summary>
/// <param name="Name">The name that the position is stored under.</param>
/// <param name="Value">The position. It replaces the previous value of that name.</param>
public sealed record Checkpoint(string Name, string Value)
{
    /// <summary>
    /// If this is set, the batch is refused with <see cref="MqError.Conflict"/> unless it is the value stored now. So
    /// of two producers that go on from the same position, only one succeeds. A name that has no value counts as empty.
    /// </summary>
    public string? Expected { get; init; }
}
