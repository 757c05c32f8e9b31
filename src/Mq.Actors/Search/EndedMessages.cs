using Mq.Rules;
using Mq.Storage;

namespace Mq.Search;

/// <summary>
/// Rebuilds messages that the rules no longer hold, from the commits that the index names. It reads each of those once,
/// however many of the messages it mentions.
/// </summary>
internal sealed class EndedMessages : IMessageVisitor
{
    private const long MaxBytes = 16 << 20;

    private readonly Journal _journal;
    private readonly MessageMatcher _matcher;
    private readonly Dictionary<long, int> _openInBucket = [];

    // These two have the lowest number first.
    private readonly long[] _numbers;
    private readonly Candidate[] _candidates;

    // So many of the lowest have been dropped for lack of room.
    private int _dropped;
    private long _bytes;
    private int _kept;

    /// <param name="journal">The partition's commits.</param>
    /// <param name="numbers">With the highest first.</param>
    /// <param name="matcher">Only the messages that match are kept.</param>
    public EndedMessages(Journal journal, long[] numbers, MessageMatcher matcher)
    {
        _journal = journal;
        _matcher = matcher;
        _numbers = [.. numbers.Reverse()];
        _candidates = Array.ConvertAll(_numbers, number => new Candidate(number));
        foreach (var bucket in numbers.Select(RecentIndex.BucketOf))
            _openInBucket[bucket] = _openInBucket.GetValueOrDefault(bucket) + 1;
    }

    /// <summary>The highest number that was dropped for lack of room, if any. All below it were dropped too.</summary>
    public long? HighestDropped => _dropped == 0 ? null : _numbers[_dropped - 1];

    /// <summary>Those whose acceptance was read, matching or not, with the highest number first.</summary>
    public IEnumerable<Candidate> Found => _candidates.Skip(_dropped).Reverse().Where(candidate => candidate.Size > 0);

    public static MessageReport? Find(Journal journal, MessageId id)
    {
        var messages = new EndedMessages(journal, [id.Number], new MessageMatcher(new MessageQuery()));
        var found = messages.Read(CancellationToken.None).Found.SingleOrDefault();
        return found?.Message?.Id == id ? MessageReports.OfEnded(found.Message, found.Skew) : null;
    }

    public EndedMessages Read(CancellationToken cancellationToken) =>
        _journal.TranslateErrors(() =>
        {
            var decoder = new CommitDecoder();
            using var buffer = _numbers.Length > 1 ? PageBuffer.Borrow() : null;
            foreach (var commit in IndexedCommits.Of(_journal, _openInBucket.Keys, _openInBucket.ContainsKey, buffer))
            {
                cancellationToken.ThrowIfCancellationRequested();
                decoder.Visit(commit, this);
            }
            // Each has ended for good, so clean-up has just deleted the end of any that is still open.
            foreach (var candidate in _candidates.Where(candidate => !candidate.IsClosed))
                Forget(candidate);
            return this;
        });

    bool IMessageVisitor.Wants(long number) => FindOpen(number) is not null;

    bool IMessageVisitor.WantsBody(long number, long accepted, ReadOnlySpan<byte> body) =>
        MatchBody(FindOpen(number)!, accepted, body);

    void IMessageVisitor.Visit(MessageRecord record, long skew)
    {
        if (FindOpen(record.Id.Number) is not { } candidate)
            return;
        candidate.Skew = skew;
        if (candidate.Message is null)
            Start(candidate, record);
        else
            Continue(candidate, candidate.Message, record);

        // The last message that is kept may be of any size.
        while (_bytes > MaxBytes && _kept > 1)
            DropLowest();
    }

    private Candidate? FindOpen(long number)
    {
        if (number < _numbers[0] || number > _numbers[^1])
            return null;
        var hasNoGaps = _numbers[^1] - _numbers[0] == _numbers.Length - 1;
        var index = hasNoGaps ? (int)(number - _numbers[0]) : _numbers.AsSpan().BinarySearch(number);
        return index < 0 || _candidates[index].IsClosed ? null : _candidates[index];
    }

    private bool MatchBody(Candidate candidate, long accepted, ReadOnlySpan<byte> body)
    {
        candidate.Accepted = accepted;
        candidate.Size = body.Length;
        var matches = _matcher.MatchesBody(body);
        if (!matches)
            Close(candidate);
        return matches;
    }

    // Where clean-up has deleted a message's acceptance, its first records come before the snapshot that holds it.
    private void Start(Candidate candidate, MessageRecord record)
    {
        if (record.Acceptance() is not { } accepted)
            return;
        var time = accepted.Time + candidate.Skew;
        // The decoder has offered the body of an acceptance already.
        if (record is SnapshotMessage && !MatchBody(candidate, time, accepted.Content.Body.Span))
            return;
        if (!_matcher.MatchesEnvelope(accepted.Content, time))
        {
            Close(candidate);
            return;
        }
        candidate.Message = record is SnapshotMessage snapshot
            ? new StoredMessage(snapshot)
            : new StoredMessage(accepted);
        _bytes += Sizes.InSnapshot(candidate.Message);
        _kept++;
    }

    private void Continue(Candidate candidate, StoredMessage message, MessageRecord record)
    {
        _bytes -= Sizes.InSnapshot(message);
        message.Apply(record);
        _bytes += Sizes.InSnapshot(message);

        // A dead letter can still be redriven.
        if (record is not MessageEnded { Ending: not Ending.Dead })
            return;
        Close(candidate);
        if (!_matcher.MatchesEnded(message))
            Forget(candidate);
    }

    private void DropLowest()
    {
        var lowest = _candidates[_dropped];
        _dropped++;
        Close(lowest);
        Forget(lowest);
    }

    private void Close(Candidate candidate)
    {
        if (candidate.IsClosed)
            return;
        candidate.IsClosed = true;
        var bucket = RecentIndex.BucketOf(candidate.Number);
        _openInBucket[bucket]--;
        if (_openInBucket[bucket] == 0)
            _openInBucket.Remove(bucket);
    }

    private void Forget(Candidate candidate)
    {
        if (candidate.Message is null)
            return;
        _bytes -= Sizes.InSnapshot(candidate.Message);
        _kept--;
        candidate.Message = null;
    }

    /// <summary>One of the numbers, and what the commits so far have said of it.</summary>
    internal sealed class Candidate(long number)
    {
        public long Number => number;

        /// <summary>No later record matters to it.</summary>
        public bool IsClosed { get; set; }

        /// <summary>It is null unless the message has been found, and matches.</summary>
        public StoredMessage? Message { get; set; }

        /// <summary>That of its latest commit.</summary>
        public long Skew { get; set; }

        /// <summary>The time of day of its acceptance.</summary>
        public long Accepted { get; set; }

        /// <summary>The size of its body, or zero until it has been found. No body is empty.</summary>
        public int Size { get; set; }
    }
}
