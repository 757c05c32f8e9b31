using System.Globalization;
using Mq.Storage;

namespace Mq.Audit;

/// <summary>A place in one partition's audit log. Callers see it as the text <c>sequence.records.time</c>.</summary>
/// <param name="Sequence">The commit to read next.</param>
/// <param name="RecordsRead">How many of that commit's records have been read already.</param>
internal readonly record struct AuditPosition(long Sequence, int RecordsRead = 0)
{
    public static string Format(CommitHeader header, int recordsRead) =>
        string.Create(CultureInfo.InvariantCulture, $"{header.Sequence}.{recordsRead}.{header.Time:x}");

    /// <summary>Finds where to go on reading, in a journal that ends at commit <paramref name="last"/>.</summary>
    /// <remarks>
    /// The text may be from another journal: a memory store's last run, or a store that has since been restored. Its
    /// time still says where to go on.
    /// </remarks>
    public static AuditPosition Resolve(Journal journal, string? text, long last)
    {
        if (text is null)
            return new AuditPosition(Sequence: 1);
        if (!TryParse(text, out var given, out var time))
            throw new MqException(MqError.Invalid, "That is not a position from the audit log.");
        return journal.TranslateErrors(() =>
        {
            var found = journal.BinarySearch(first: 1, last, IsAtOrAfterGiven);
            var isSameCommit = found == given.Sequence && found <= last && HasTime(journal, found, time);
            return isSameCommit ? given : new AuditPosition(found);
        });

        bool IsAtOrAfterGiven(CommitHeader header) =>
            header.Time > time || (header.Time == time && header.Sequence >= given.Sequence);
    }

    /// <summary>The index of the first unread record of this commit or a later one.</summary>
    public int FirstUnreadIn(long sequence) => sequence == Sequence ? RecordsRead : 0;

    private static bool HasTime(Journal journal, long sequence, long time) =>
        journal.Read(sequence, sequence).Any(commit => CommitHeader.Read(commit.Bytes, sequence).Time == time);

    private static bool TryParse(string text, out AuditPosition position, out long time)
    {
        position = default;
        time = 0;
        var invariant = CultureInfo.InvariantCulture;
        var parts = text.Split('.');
        if (parts.Length != 3)
            return false;
        if (!long.TryParse(parts[0], NumberStyles.None, invariant, out var sequence) || sequence < 1)
            return false;
        if (!int.TryParse(parts[1], NumberStyles.None, invariant, out var recordsRead))
            return false;
        position = new AuditPosition(sequence, recordsRead);
        return long.TryParse(parts[2], NumberStyles.AllowHexSpecifier, invariant, out time);
    }
}
