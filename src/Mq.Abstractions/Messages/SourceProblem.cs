namespace Mq;

/// <summary>Input that a source could not publish. It is committed with the checkpoint that moves past it.</summary>
/// <param name="Kind">What happened to the input.</param>
/// <param name="Detail">Which input it was, and why. The audit log keeps as much of it as of an error.</param>
internal readonly record struct SourceProblem(SourceProblemKind Kind, string Detail)
{
    public const int MaxPerBatch = 1000;
}

/// <summary>These numbers are stored.</summary>
internal enum SourceProblemKind : byte
{
    /// <summary>One line or record was not sent.</summary>
    Skipped = 0,

    /// <summary>Input was truncated or deleted before it was read.</summary>
    Lost = 1,
}
