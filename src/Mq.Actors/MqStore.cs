using Mq.Audit;
using Mq.Recovery;
using Mq.Storage;

namespace Mq;

/// <summary>Where queues keep their messages and audit log.</summary>
public sealed class MqStore
{
    internal MqStore(Func<MqOptions, IStore> open, Func<IStore?>? openToRead = null)
    {
        Open = open;
        OpenToRead = openToRead ?? (() => null);
    }

    /// <summary>A store in memory. It keeps only recent history, and nothing across a restart.</summary>
    public static MqStore Memory { get; } = new(_ => new MemoryStore());

    internal bool IsSqlite { get; private init; }

    internal Func<MqOptions, IStore> Open { get; }

    /// <summary>Opens the store without locking or changing it. Returns null if there is no store yet.</summary>
    internal Func<IStore?> OpenToRead { get; }

    /// <summary>
    /// A store in one SQLite file, <c>mq.db</c>, in <paramref name="folder"/>. The file and the folder are created if
    /// they are missing.
    /// </summary>
    public static MqStore Sqlite(string folder) =>
        new(
            open: _ => SqliteStore.Open(folder),
            openToRead: () => SqliteStore.Exists(folder) ? SqliteStore.OpenToRead(folder) : null
        )
        {
            IsSqlite = true,
        };

    /// <summary>Reads a queue's audit log straight from a SQLite store's folder, with no queue running.</summary>
    /// <exception cref="MqException">There is no such store or queue, or the store is damaged.</exception>
    public static IAsyncEnumerable<AuditEntry> ReadAuditAsync(
        string folder,
        string queue,
        AuditQuery query,
        CancellationToken cancellationToken = default
    ) => MergedAudit.ReadStoppedAsync(() => SqliteStore.OpenToRead(folder), queue, query, cancellationToken);

    /// <summary>The file of a SQLite store in that folder.</summary>
    internal static string SqlitePathIn(string folder) => Path.Combine(folder, SqliteStore.FileName);

    /// <summary>The consumers that a queue in a stopped SQLite store has. Every partition has the same ones.</summary>
    internal static string[] ReadConsumerNames(string folder, string queue)
    {
        using var store = SqliteStore.OpenToRead(folder);
        return [.. Replay.Inspect(store, queue, partition: 0, CancellationToken.None).State.Consumers.Keys];
    }
}
