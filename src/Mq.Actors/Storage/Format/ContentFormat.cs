using Mq.Rules;

namespace Mq.Storage;

/// <summary>How what users hand in is stored: messages and signals.</summary>
/// <remarks>The order of the reads, in initializers too, is that of the stored fields.</remarks>
internal static class ContentFormat
{
    /// <summary>The message's flags have room for <paramref name="unconfirmed"/>, which is about its acceptance.</summary>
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
        var flags = reader.Flags();
        var hasOptions = flags[0];
        var hasHeaders = flags[1];
        unconfirmed = flags[2];
        var hasGroup = flags[3];
        var hasAt = flags[4];
        var hasExpiresAfter = flags[5];
        var hasExpiresAt = flags[6];
        var hasQueueExpiry = flags[7];
        var message = new Message(reader.Bytes());
        if (hasOptions)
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
        if (hasHeaders)
            message = message with { Headers = reader.Pairs(StringComparer.OrdinalIgnoreCase) };
        if (hasGroup)
            message = message with { Group = reader.Text() };
        if (hasAt)
            message = message with { At = Micros.ToMoment(reader.Signed()) };
        if (hasExpiresAfter)
            message = message with { ExpiresAfter = Micros.ToDuration(reader.Unsigned()) };
        if (hasExpiresAt)
            message = message with { ExpiresAt = Micros.ToMoment(reader.Signed()) };
        if (hasQueueExpiry)
            message = message with { QueueExpiry = Micros.ToDuration(reader.Unsigned()) };
        return message;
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
}
