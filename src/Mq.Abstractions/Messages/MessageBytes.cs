using System.Text;

namespace Mq;

/// <summary>A whole message as bytes, to go from one process to another.</summary>
internal static class MessageBytes
{
    /// <summary>Nodes of different versions exchange these bytes, so a new field goes at the end.</summary>
    public static byte[] Of(Message message)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes, Encoding.UTF8);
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
        return bytes.ToArray();
    }

    public static Message Read(byte[] bytes)
    {
        var bodyLength = BitConverter.ToInt32(bytes);
        var body = bytes.AsSpan(sizeof(int), bodyLength);
        using var reader = new BinaryReader(new MemoryStream(bytes), Encoding.UTF8);
        reader.BaseStream.Position = sizeof(int) + bodyLength;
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
