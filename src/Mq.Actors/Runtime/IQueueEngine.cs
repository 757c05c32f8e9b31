using Mq.Rules;

namespace Mq.Runtime;

/// <summary>Carries out the requests of a <see cref="MessageQueue"/>.</summary>
internal interface IQueueEngine
{
    /// <summary>Why the engine cannot take requests now, or null if it can.</summary>
    string? Problem { get; }

    Task Started { get; }

    Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken);

    /// <summary>Looks in the journal for a message that the rules no longer hold.</summary>
    Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken);

    /// <summary>Each partition, in order, for a search to go through.</summary>
    IReadOnlyList<ISearchable> Searchable { get; }

    IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken);

    /// <summary>
    /// Waits until the checkpoint's partition runs in this process. Returns a token that is cancelled when the
    /// partition leaves.
    /// </summary>
    Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken);

    Task StopAsync();
}
