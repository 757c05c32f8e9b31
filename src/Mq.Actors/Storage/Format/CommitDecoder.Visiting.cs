using Mq.Rules;

namespace Mq.Storage;

/// <summary>A reader of commits that wants only some of their messages.</summary>
internal interface IMessageVisitor
{
    bool Wants(long number);

    /// <summary>Offers a wanted message's body before it is copied. The time of acceptance is a time of day.</summary>
    bool WantsBody(long number, long accepted, ReadOnlySpan<byte> body);

    /// <summary>It gets every record that it wants, in order, and may get others.</summary>
    void Visit(MessageRecord record, long skew);
}

// A search reads millions of records that it does not want. Making objects of them would keep the garbage collector
// busy, and its pauses hold publishes up. So the kinds that nearly every message has are skipped without any.
internal sealed partial class CommitDecoder
{
    public void Visit(Commit commit, IMessageVisitor visitor)
    {
        var skew = Begin(commit).Skew;
        while (!_reader.AtEnd)
        {
            var canBeSkipped =
                (RecordKind)_reader.Remaining[0]
                is RecordKind.MessageAccepted
                    or RecordKind.DeliveryLeased
                    or RecordKind.DeliverySucceeded
                    or RecordKind.MessageEnded;
            var record = canBeSkipped ? ReadIfWanted(visitor, skew) : ReadRecord(nested: false);
            if (record is MessageRecord ofMessage)
                visitor.Visit(ofMessage, skew);
        }
    }

    private Record? ReadIfWanted(IMessageVisitor visitor, long skew)
    {
        var kind = (RecordKind)_reader.Byte();
        var time = ReadTime();
        var id = ReadId();
        var isWanted = visitor.Wants(id.Number);
        if (kind == RecordKind.MessageAccepted)
        {
            var plan = ReadPlan();
            if (isWanted && visitor.WantsBody(id.Number, time + skew, ContentFormat.PeekBody(_reader)))
                return ReadMessageAccepted(time, id, plan);
            ContentFormat.SkipMessage(_reader);
            return null;
        }
        if (isWanted)
            return ReadMessageRecord(kind, time, id, nested: false);
        SkipFields(kind);
        return null;
    }

    private void SkipFields(RecordKind kind)
    {
        if (kind == RecordKind.MessageEnded)
        {
            ReadEnding();
            return;
        }
        // A name may be new to the commit's table, and later records refer to it.
        ReadName();
        if (kind == RecordKind.DeliveryLeased)
        {
            // The attempt, the lease and its expiry.
            _reader.SkipNumbers(3);
            return;
        }
        // The attempt and its start, and then the result.
        _reader.SkipNumbers(2);
        _reader.SkipText();
    }
}
