using System.Runtime.CompilerServices;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Audit;

/// <summary>Reads one partition's journal as its audit log.</summary>
internal static class AuditReader
{
    public static async IAsyncEnumerable<AuditEntry> ReadAsync(
        Journal journal,
        AuditQuery query,
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        var decoder = new CommitDecoder();
        var tail = journal.Tail();
        var start = FindStart(journal, query, tail.Last);
        while (true)
        {
            var last = query.ErrorsOnly ? Math.Min(tail.Last, journal.LastError) : tail.Last;
            foreach (var (header, records) in DecodeRange(journal, decoder, start.Sequence, last))
            {
                cancellationToken.ThrowIfCancellationRequested();
                for (var i = start.FirstUnreadIn(header.Sequence); i < records.Count; i++)
                {
                    var entry = MatchingEntry(records[i], header.Skew, query);
                    if (entry is not null)
                        yield return entry with
                        {
                            Position = AuditPosition.Format(header, recordsRead: i + 1),
                        };
                }
            }
            if (!query.Follow || tail.More is null)
                yield break;
            start = new AuditPosition(Math.Max(start.Sequence, tail.Last + 1));
            await tail.More.WaitAsync(cancellationToken).ConfigureAwait(false);
            tail = journal.Tail();
        }
    }

    /// <summary>
    /// The first commit up to <paramref name="last"/> that has an entry after the position, or else one past
    /// <paramref name="last"/>.
    /// </summary>
    public static long FirstUnread(Journal journal, string? position, long last)
    {
        var decoder = new CommitDecoder();
        var start = AuditPosition.Resolve(journal, position, journal.Tail().Last);
        foreach (var commit in journal.Read(start.Sequence, last))
        {
            var unread = decoder.Decode(commit).Records.Skip(start.FirstUnreadIn(commit.Sequence));
            if (unread.Any(record => AuditEntries.Of(record, skew: 0) is not null))
                return commit.Sequence;
        }
        return last + 1;
    }

    private static AuditPosition FindStart(Journal journal, AuditQuery query, long last)
    {
        var after = AuditPosition.Resolve(journal, query.After, last);
        if (query.Since is not { } since)
            return after;
        var firstSince = journal.TranslateErrors(() =>
            journal.BinarySearch(after.Sequence, last, header => header.Latest >= Micros.Of(since))
        );
        return firstSince > after.Sequence ? new AuditPosition(firstSince) : after;
    }

    private static IEnumerable<(CommitHeader Header, List<Record> Records)> DecodeRange(
        Journal journal,
        CommitDecoder decoder,
        long first,
        long last
    )
    {
        // An iterator cannot yield inside a try with a catch, so each step has its errors translated by itself.
        using var commits = journal.Read(first, last).GetEnumerator();
        var moveNext = commits.MoveNext;
        var decodeCurrent = () => decoder.Decode(commits.Current);
        while (journal.TranslateErrors(moveNext))
            yield return journal.TranslateErrors(decodeCurrent);
    }

    /// <summary>The record's audit entry, or null if it has none or the query leaves it out.</summary>
    private static AuditEntry? MatchingEntry(Record record, long skew, AuditQuery query)
    {
        if (query.ErrorsOnly && !AuditEntries.IsError(record))
            return null;
        var entry = AuditEntries.Of(record, skew);
        if (entry is null)
            return null;
        var isTooEarly = query.Since is not null && entry.Time < query.Since;
        var isOfOtherConsumer = query.Consumer is not null && entry.Consumer != query.Consumer;
        return isTooEarly || isOfOtherConsumer ? null : entry;
    }
}
