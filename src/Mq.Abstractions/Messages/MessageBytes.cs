using System.Text;

namespace Mq;

/// <summary>A whole message as bytes, to go from one process to another.</summary>
internal static class MessageBytes
{
    public static byte[] Of(Message message)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes, Encoding.UTF8);
        Write(writer, message);
        return bytes.ToArray();
    }

    /// <summary>Processes of different versions exchange these bytes, so a new field goes at the end.</summary>
    public static void Write(BinaryWriter writer, Message message)
    {
        writer.Write(message.Body.Length);
        writer.Write(message.Body.Span);
        writer.Write(message.Headers.Count);
        foreach (var (name, value) in message.Headers)
        {
            writer.Write(name);
            writer.Write(value);
        }
        WriteOptional(writer, message.Key);
        WriteOptional(writer, message.DedupeKey);
        writer.Write(message.Priority);
        writer.Write(message.Delay.Ticks);
        WriteOptional(writer, message.Trace);
        WriteOptional(writer, message.Group);
        WriteOptional(writer, message.At?.UtcTicks);
        WriteOptional(writer, message.ExpiresAfter?.Ticks);
        WriteOptional(writer, message.ExpiresAt?.UtcTicks);
    }

    public static Message Read(byte[] bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes), Encoding.UTF8);
        return Read(reader, bytes);
    }

    /// <summary>Reads the message at the reader's position in these bytes.</summary>
    public static Message Read(BinaryReader reader, ReadOnlySpan<byte> bytes)
    {
        var bodyLength = reader.ReadInt32();
        var body = bytes.Slice((int)reader.BaseStream.Position, bodyLength);
        reader.BaseStream.Position += bodyLength;
        var headers = new Dictionary<string, string>();
        for (var left = reader.ReadInt32(); left > 0; left--)
            headers.Add(reader.ReadString(), reader.ReadString());
        var message = new Message(body)
        {
            Headers = headers,
            Key = ReadOptional(reader),
            DedupeKey = ReadOptional(reader),
            Priority = reader.ReadInt32(),
            Delay = TimeSpan.FromTicks(reader.ReadInt64()),
            Trace = ReadOptional(reader),
        };
        var isFromEarlierVersion = reader.BaseStream.Position == bytes.Length;
        if (isFromEarlierVersion)
            return message;
        return message with
        {
            Group = ReadOptional(reader),
            At = ReadOptionalTime(reader),
            ExpiresAfter = ReadOptionalDuration(reader),
            ExpiresAt = ReadOptionalTime(reader),
        };
    }

    private static void WriteOptional(BinaryWriter writer, string? text)
    {
        writer.Write(text is not null);
        if (text is not null)
            writer.Write(text);
    }

    private static void WriteOptional(BinaryWriter writer, long? ticks)
    {
        writer.Write(ticks is not null);
        if (ticks is not null)
            writer.Write(ticks.Value);
    }

    private static DateTimeOffset? ReadOptionalTime(BinaryReader reader) =>
        reader.ReadBoolean() ? new DateTimeOffset(reader.ReadInt64(), TimeSpan.Zero) : null;

    private static TimeSpan? ReadOptionalDuration(BinaryReader reader) =>
        reader.ReadBoolean() ? TimeSpan.FromTicks(reader.ReadInt64()) : null;

    private static string? ReadOptional(BinaryReader reader) => reader.ReadBoolean() ? reader.ReadString() : null;
}
