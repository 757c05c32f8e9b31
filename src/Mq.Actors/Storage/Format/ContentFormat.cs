using Mq.Rules;

namespace Mq.Storage;

/// <summary>How what users hand in is stored: messages and signals.</summary>
/// <remarks>The order of the reads, in initializers too, is that of the stored fields.</remarks>
internal static class ContentFormat
{
    /// <summary>
    /// The message's flags have room for <paramref name="unconfirmed"/>, which is about its acceptance.
    /// </summary>
    public static void WriteMessage(ByteWriter writer, Message message, bool unconfirmed)
    {
        var hasOptions =
            message.Key is not null
            || message.DedupeKey is not null
            || message.Priority != 0
            || message.Delay != TimeSpan.Zero
            || message.Trace is not null;
        var hasHeaders = message.Headers.Count > 0;
        writer.Flags(
            hasOptions,
            hasHeaders,
            unconfirmed,
            message.Group is not null,
            message.At is not null,
            message.ExpiresAfter is not null,
            message.ExpiresAt is not null,
            message.QueueExpiry is not null
        );
        writer.Bytes(message.Body.Span);
        if (hasOptions)
        {
            writer.Text(message.Key);
            writer.Text(message.DedupeKey);
            writer.Unsigned(message.Priority);
            writer.Unsigned(Micros.Of(message.Delay));
            writer.Text(message.Trace);
        }
        if (hasHeaders)
            writer.Pairs(message.Headers);
        if (message.Group is not null)
            writer.Text(message.Group);
        if (message.At is { } at)
            writer.Signed(Micros.Of(at));
        if (message.ExpiresAfter is { } expiresAfter)
            writer.Unsigned(Micros.Of(expiresAfter));
        if (message.ExpiresAt is { } expiresAt)
            writer.Signed(Micros.Of(expiresAt));
        if (message.QueueExpiry is { } queueExpiry)
            writer.Unsigned(Micros.Of(queueExpiry));
    }

    public static Message ReadMessage(ByteReader reader, out bool unconfirmed)
    {
        var flags = new MessageFlags(reader.Flags());
        unconfirmed = flags.Unconfirmed;
        var message = new Message(reader.Bytes());
        if (flags.HasOptions)
        {
            message = message with
            {
                Key = reader.TextOrNull(),
                DedupeKey = reader.TextOrNull(),
                Priority = reader.Int(StoredDelivery.HighestPriority),
                Delay = Micros.ToDuration(reader.Unsigned()),
                Trace = reader.TextOrNull(),
            };
        }
        if (flags.HasHeaders)
            message = message with { Headers = reader.Pairs(StringComparer.OrdinalIgnoreCase) };
        if (flags.HasGroup)
            message = message with { Group = reader.Text() };
        if (flags.HasAt)
            message = message with { At = reader.Moment() };
        if (flags.HasExpiresAfter)
            message = message with { ExpiresAfter = Micros.ToDuration(reader.Unsigned()) };
        if (flags.HasExpiresAt)
            message = message with { ExpiresAt = reader.Moment() };
        if (flags.HasQueueExpiry)
            message = message with { QueueExpiry = Micros.ToDuration(reader.Unsigned()) };
        return message;
    }

    /// <summary>The body of the message that comes next, which stays unread.</summary>
    public static ReadOnlySpan<byte> PeekBody(ByteReader reader)
    {
        var start = reader.Position;
        reader.Flags();
        var body = reader.Bytes();
        reader.Position = start;
        return body;
    }

    /// <summary>Passes what <see cref="ReadMessage"/> would read.</summary>
    public static void SkipMessage(ByteReader reader)
    {
        var flags = new MessageFlags(reader.Flags());
        reader.Bytes();
        if (flags.HasOptions)
        {
            // The key and the de-duplication key, the priority and the delay, and the trace.
            reader.SkipText();
            reader.SkipText();
            reader.SkipNumbers(2);
            reader.SkipText();
        }
        var namesAndValues = flags.HasHeaders ? 2 * reader.ItemCount() : 0;
        for (var i = 0; i < namesAndValues; i++)
            reader.SkipText();
        if (flags.HasGroup)
            reader.SkipText();
        ReadOnlySpan<bool> times = [flags.HasAt, flags.HasExpiresAfter, flags.HasExpiresAt, flags.HasQueueExpiry];
        reader.SkipNumbers(times.Count(true));
    }

    public static void WriteSignal(ByteWriter writer, Signal signal)
    {
        writer.Text(signal.Result);
        writer.Text(signal.Error);
        writer.Text(signal.By);
    }

    public static Signal ReadSignal(ByteReader reader) =>
        new()
        {
            Result = reader.TextOrNull(),
            Error = reader.TextOrNull(),
            By = reader.TextOrNull(),
        };

    private readonly struct MessageFlags(FlagByte flags)
    {
        public bool HasOptions => flags[0];
        public bool HasHeaders => flags[1];
        public bool Unconfirmed => flags[2];
        public bool HasGroup => flags[3];
        public bool HasAt => flags[4];
        public bool HasExpiresAfter => flags[5];
        public bool HasExpiresAt => flags[6];
        public bool HasQueueExpiry => flags[7];
    }
}
