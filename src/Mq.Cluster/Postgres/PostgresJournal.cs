using System.Collections.Concurrent;
using System.Collections.Immutable;
using Akka.Actor;
using Akka.Configuration;
using Akka.Persistence;
using Akka.Persistence.Journal;
using Mq.Storage;

namespace Mq.Cluster.Postgres;

/// <summary>
/// The Akka.Persistence plugin of a <see cref="PostgresStore"/>. Akka.Persistence.Sql cannot serve here: it takes a
/// commit that has not reached the standby for a success, and cannot write through the session that holds the lock.
/// </summary>
internal sealed class PostgresJournal(Config config) : AsyncWriteJournal
{
    // Akka makes a plugin from its configuration alone, which can only name the store.
    private static readonly ConcurrentDictionary<string, PostgresStore> StoresById = new();

    private readonly string _storeId = config.GetString("store-id");

    private PostgresStore Store =>
        StoresById.GetValueOrDefault(_storeId) ?? throw new InvalidOperationException("The store is closed.");

    /// <summary>Returns the plugin's settings for that store, which hold until <see cref="Unregister"/>.</summary>
    public static string Register(string storeId, PostgresStore store)
    {
        StoresById[storeId] = store;
        return $"""
            class = "{typeof(PostgresJournal).FullName}, Mq.Cluster"
            store-id = "{storeId}"
            """;
    }

    public static void Unregister(string storeId) => StoresById.TryRemove(storeId, out _);

    public override Task<long> ReadHighestSequenceNrAsync(
        string persistenceId,
        long fromSequenceNr,
        CancellationToken cancellationToken
    ) => Task.Run(() => Store.Range(persistenceId).Last, cancellationToken);

    public override Task ReplayMessagesAsync(
        IActorContext context,
        string persistenceId,
        long fromSequenceNr,
        long toSequenceNr,
        long max,
        Action<IPersistentRepresentation> recoveryCallback
    ) => throw new NotSupportedException("Mq reads a journal in pages, through its store.");

    protected override async Task<IImmutableList<Exception>> WriteMessagesAsync(
        IEnumerable<AtomicWrite> messages,
        CancellationToken cancellationToken
    )
    {
        var store = Store;
        await Task.WhenAll(messages.Select(write => store.AppendAsync(RowOf(write), cancellationToken)))
            .ConfigureAwait(false);
        // Null means that no write was rejected.
        return null!;
    }

    protected override Task DeleteMessagesToAsync(
        string persistenceId,
        long toSequenceNr,
        CancellationToken cancellationToken
    ) => throw new NotSupportedException("Mq deletes commits together with their indexes, through its store.");

    private static JournalRow RowOf(AtomicWrite write)
    {
        var persisted = ((IEnumerable<IPersistentRepresentation>)write.Payload).Single();
        var bytes = CommitSerializer.BytesOf((Commit)persisted.Payload);
        return new JournalRow(persisted.PersistenceId, persisted.SequenceNr, bytes);
    }
}
