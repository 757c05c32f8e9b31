using Mq.Host.Formats;

namespace Mq.Host.Sources;

/// <summary>Follows a source's files from what has been committed.</summary>
internal interface ISourceTail : IDisposable
{
    /// <summary>Why something is not being read, if the reason is not simply that there is nothing.</summary>
    string? WaitReason { get; }

    /// <summary>Looks at the files without reading. Call it while a batch waits for room.</summary>
    void CheckFiles();

    /// <summary>The next batch, which the caller must commit before it asks again; null if there is none now.</summary>
    Task<SourceBatch?> NextAsync(CancellationToken cancellationToken);
}

/// <summary>What one commit holds.</summary>
/// <param name="Path">The file that the records come from.</param>
/// <param name="Records">There may be none.</param>
/// <param name="Checkpoint">The position after them.</param>
/// <param name="Losses">Input that was gone before it was read, each in a sentence that names its file.</param>
internal sealed record SourceBatch(
    string Path,
    IReadOnlyList<InputRecord> Records,
    Checkpoint Checkpoint,
    IReadOnlyList<string> Losses
);
