using Mq.Rules;
using Mq.Storage;

namespace Mq.Search;

/// <summary>
/// Rebuilds messages that the rules no longer hold, from the commits that the index names. It reads each of those once,
/// however many of the messages it mentions.
/// </summary>
internal sealed class EndedMessages
{
    private const long MaxBytes = 16 << 20;

    private readonly Journal _journal;
    private readonly MessageMatcher _matcher;
    private readonly Dictionary<long, Candidate> _byNumber = [];
    private readonly Dictionary<long, int> _openInBucket = [];

    // With the highest number first. Those that there is no room for are dropped from the end.
    private readonly List<Candidate> _candidates = [];
    private long _bytes;
    private int _kept;

    /// <param name="journal">The partition's commits.</param>
    /// <param name="numbers">With the highest first.</param>
    /// <param name="matcher">Only the messages that match are kept.</param>
    public EndedMessages(Journal journal, long[] numbers, MessageMatcher matcher)
    {
        _journal = journal;
        _matcher = matcher;
        foreach (var number in numbers)
        {
            var candidate = new Candidate(number);
            _candidates.Add(candidate);
            _byNumber.Add(number, candidate);
            var bucket = RecentIndex.BucketOf(number);
            _openInBucket[bucket] = _openInBucket.GetValueOrDefault(bucket) + 1;
        }
    }

    /// <summary>The highest number that was dropped for lack of room, if any. All below it were dropped too.</summary>
    public long? HighestDropped { get; private set; }

    /// <summary>Those that were found, matching or not, with the highest number first.</summary>
    public IEnumerable<Candidate> Found => _candidates.Where(candidate => candidate.Size > 0);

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
            foreach (var commit in IndexedCommits.Of(_journal, _openInBucket.Keys, _openInBucket.ContainsKey))
            {
                cancellationToken.ThrowIfCancellationRequested();
                var (header, records) = decoder.Decode(commit);
                foreach (var record in records)
                {
                    if (record is MessageRecord ofMessage)
                        Apply(ofMessage, header.Skew);
                }
            }
            return this;
        });

    private void Apply(MessageRecord record, long skew)
    {
        if (!_byNumber.TryGetValue(record.Id.Number, out var candidate))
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

    // Where clean-up has deleted a message's acceptance, its first records come before the snapshot that holds it.
    private void Start(Candidate candidate, MessageRecord record)
    {
        if (record.Acceptance() is not { } accepted)
            return;
        candidate.Accepted = accepted.Time + candidate.Skew;
        candidate.Size = accepted.Content.Size;
        if (!_matcher.MatchesEnvelope(accepted.Content, candidate.Accepted) || !_matcher.MatchesBody(accepted.Content))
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
        var lowest = _candidates[^1];
        _candidates.RemoveAt(_candidates.Count - 1);
        Close(lowest);
        Forget(lowest);
        HighestDropped = lowest.Number;
    }

    /// <summary>No later record matters to it.</summary>
    private void Close(Candidate candidate)
    {
        if (!_byNumber.Remove(candidate.Number))
            return;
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

        /// <summary>It is null unless the message has been found, and matches.</summary>
        public StoredMessage? Message { get; set; }

        /// <summary>That of its latest commit.</summary>
        public long Skew { get; set; }

        /// <summary>The time of day of its acceptance.</summary>
        public long Accepted { get; set; }

        /// <summary>The size of its content, or zero until it has been found.</summary>
        public int Size { get; set; }
    }
}
