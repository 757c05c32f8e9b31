using System.Globalization;
using System.Runtime.CompilerServices;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Audit;

/// <summary>The journal read as the audit log.</summary>
internal static class AuditReader
{
    public static async IAsyncEnumerable<AuditEntry> ReadAsync(
        Journal journal,
        AuditQuery query,
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        var decoder = new CommitDecoder();
        var (last, more) = journal.End();
        var (next, skip) = ParsePosition(journal, query.After, last);
        if (
            query.Since is { } since
            && journal.Guard(() => journal.Search(next, last, header => header.Latest >= Micros.Of(since))) is var from
            && from > next
        )
            (next, skip) = (from, 0);

        while (true)
        {
            using var commits = journal
                .Read(next, query.ErrorsOnly ? Math.Min(last, journal.LastError) : last)
                .GetEnumerator();
            while (
                journal.Guard(() => commits.MoveNext() ? decoder.Decode(commits.Current) : default)
                    is (var header, { } records)
            )
            {
                cancellationToken.ThrowIfCancellationRequested();
                for (var i = header.Sequence == next ? skip : 0; i < records.Count; i++)
                {
                    if (
                        (!query.ErrorsOnly || AuditEntries.IsError(records[i]))
                        && AuditEntries.Of(records[i], header.Skew) is { } entry
                        && !(entry.Time < query.Since)
                        && (query.Consumer is null || entry.Consumer == query.Consumer)
                    )
                        yield return entry with
                        {
                            Position = string.Create(
                                CultureInfo.InvariantCulture,
                                $"{header.Sequence}.{i + 1}.{header.Time:x}"
                            ),
                        };
                }
            }
            if (!query.Follow || more is null)
                yield break;
            (next, skip) = (Math.Max(next, last + 1), 0);
            await more.WaitAsync(cancellationToken).ConfigureAwait(false);
            (last, more) = journal.End();
        }
    }

    /// <summary>The first commit up to <paramref name="last"/> with an entry after that position, or one past <paramref name="last"/>.</summary>
    public static long FirstUnread(Journal journal, string? position, long last)
    {
        var decoder = new CommitDecoder();
        var (next, skip) = ParsePosition(journal, position, journal.End().Last);
        foreach (var commit in journal.Read(next, last))
        {
            var unread = decoder.Decode(commit).Records.Skip(commit.Sequence == next ? skip : 0);
            if (unread.Any(record => AuditEntries.Of(record, 0) is not null))
                return commit.Sequence;
        }
        return last + 1;
    }

    /// <summary>Puts together a message that the state no longer holds, from the commits that the index names.</summary>
    public static MessageReport? FindEnded(Journal journal, MessageId id) =>
        journal.Guard(() =>
        {
            // The recent index first: runs move from it to the store, never the other way.
            var bucket = RecentIndex.BucketOf(id);
            IndexRun[] runs = [.. journal.Index.Find(bucket), .. journal.Store.FindRuns(journal.Id, bucket)];
            var (decoder, read, skew) = (new CommitDecoder(), 0L, 0L);
            StoredMessage? message = null;
            foreach (var run in runs.OrderBy(run => run.First))
            {
                foreach (var commit in journal.Read(Math.Max(run.First, read + 1), run.Last))
                {
                    var (header, records) = decoder.Decode(commit);
                    foreach (var record in records.OfType<MessageRecord>().Where(r => r.Id == id))
                    {
                        message?.Apply(record);
                        message ??=
                            record is MessageAccepted accepted ? new StoredMessage(accepted)
                            : record is SnapshotMessage carried ? new StoredMessage(carried)
                            : null;
                        skew = header.Skew;
                    }
                    if (message?.State is MessageState.Completed or MessageState.Cancelled)
                        return MessageReports.Of(message, skew, _ => null);
                }
                read = Math.Max(read, run.Last);
            }
            return message is null ? null : MessageReports.Of(message, skew, _ => null);
        });

    // A position may be from another journal: a memory store's last run, or a store since restored. Its time still says where to go on.
    private static (long Commit, int Skip) ParsePosition(Journal journal, string? position, long last)
    {
        if (position is null)
            return (1, 0);
        var plain = CultureInfo.InvariantCulture;
        if (
            position.Split('.') is not [var a, var b, var c]
            || !long.TryParse(a, NumberStyles.None, plain, out var sequence)
            || sequence < 1
            || !int.TryParse(b, NumberStyles.None, plain, out var index)
            || !long.TryParse(c, NumberStyles.AllowHexSpecifier, plain, out var time)
        )
            throw new MqException(MqError.Invalid, "That is not a position from the audit log.");
        var at = journal.Guard(() =>
            journal.Search(1, last, header =>
                header.Time > time || (header.Time == time && header.Sequence >= sequence)
            )
        );
        return
            at == sequence
            && journal.Guard(() =>
                journal.Read(at, Math.Min(at, last)).Any(commit => CommitHeader.Read(commit.Bytes, at).Time == time)
            )
            ? (at, index)
            : (at, 0);
    }
}
