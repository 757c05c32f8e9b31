namespace Mq.Cluster.Wire;

/// <summary>What travels in a session.</summary>
internal abstract record SessionItem;

/// <param name="Id">Numbers the requests of one session.</param>
/// <param name="Run">The <see cref="PartitionReport.Run"/> that it is for.</param>
/// <param name="Call">What the partition is to do.</param>
internal sealed record Request(long Id, long Run, RemoteCall Call) : SessionItem;

/// <summary>Cancels a request, unless it has taken effect. It gets its reply either way.</summary>
internal sealed record Abandon(long Id) : SessionItem;

internal sealed record Report(NodeReport Node) : SessionItem;

/// <summary>Each request gets exactly one, unless the session ends first.</summary>
internal abstract record Reply(long Id) : SessionItem
{
    /// <summary>The partition has stopped in order to move, so it will take no more requests there.</summary>
    public bool HasLeft { get; init; }
}

/// <summary>The answer to a publish that waits for no more than its acceptance.</summary>
internal sealed record Accepted(long Id, IReadOnlyList<Receipt> Receipts) : Reply(Id);

internal sealed record Answered(long Id, byte[] Json) : Reply(Id);

internal sealed record Refused(long Id, MqError Error, string Reason) : Reply(Id);

/// <summary>The request was abandoned before it took effect.</summary>
internal sealed record Abandoned(long Id) : Reply(Id);

/// <summary>
/// The bytes of one or more whole items. Messages and their receipts are binary, since they are most of the traffic,
/// and all else is JSON.
/// </summary>
internal static class Packet
{
    private enum Tag : byte
    {
        PlainPublish = 1,
        Request = 2,
        Abandon = 3,
        Report = 4,
        Accepted = 5,
        Answered = 6,
        Refused = 7,
        Abandoned = 8,
    }

    public static void Write(BinaryWriter writer, SessionItem item)
    {
        switch (item)
        {
            case Request request:
                WriteRequest(writer, request);
                break;
            case Abandon abandon:
                writer.Write((byte)Tag.Abandon);
                writer.Write(abandon.Id);
                break;
            case Report report:
                writer.Write((byte)Tag.Report);
                WriteBytes(writer, WireJson.Of(report.Node));
                break;
            case Reply reply:
                WriteReply(writer, reply);
                break;
        }
    }

    public static List<SessionItem> Read(ArraySegment<byte> packet)
    {
        using var reader = new BinaryReader(new MemoryStream(packet.Array!, packet.Offset, packet.Count));
        var items = new List<SessionItem>();
        while (reader.BaseStream.Position < packet.Count)
        {
            var tag = (Tag)reader.ReadByte();
            items.Add(
                tag switch
                {
                    Tag.PlainPublish or Tag.Request => ReadRequest(tag, reader, packet),
                    Tag.Abandon => new Abandon(reader.ReadInt64()),
                    Tag.Report => new Report(WireJson.Read<NodeReport>(ReadBytes(reader))),
                    _ => ReadReply(tag, reader),
                }
            );
        }
        return items;
    }

    private static void WriteRequest(BinaryWriter writer, Request request)
    {
        var call = request.Call;
        writer.Write((byte)(call.IsPlainPublish ? Tag.PlainPublish : Tag.Request));
        writer.Write(request.Id);
        writer.Write(request.Run);
        if (call.IsPlainPublish)
            writer.Write(call.Timeout);
        else
            WriteBytes(writer, WireJson.Of(call with { Messages = null }));
        var messages = call.Messages ?? [];
        writer.Write(messages.Length);
        foreach (var message in messages)
            MessageBytes.Write(writer, message);
    }

    private static Request ReadRequest(Tag tag, BinaryReader reader, ArraySegment<byte> packet)
    {
        var id = reader.ReadInt64();
        var run = reader.ReadInt64();
        var call =
            tag == Tag.PlainPublish
                ? new RemoteCall(RemoteCall.PublishKind) { Timeout = reader.ReadInt64() }
                : WireJson.Read<RemoteCall>(ReadBytes(reader));
        var messages = new Message[reader.ReadInt32()];
        for (var i = 0; i < messages.Length; i++)
            messages[i] = MessageBytes.Read(reader, packet);
        return new Request(id, run, call.Kind == RemoteCall.PublishKind ? call with { Messages = messages } : call);
    }

    private static void WriteReply(BinaryWriter writer, Reply reply)
    {
        var tag = reply switch
        {
            Accepted => Tag.Accepted,
            Answered => Tag.Answered,
            Refused => Tag.Refused,
            _ => Tag.Abandoned,
        };
        writer.Write((byte)tag);
        writer.Write(reply.Id);
        writer.Write(reply.HasLeft);
        switch (reply)
        {
            case Accepted accepted:
                WriteReceipts(writer, accepted.Receipts);
                break;
            case Answered answered:
                WriteBytes(writer, answered.Json);
                break;
            case Refused refused:
                writer.Write((byte)refused.Error);
                writer.Write(refused.Reason);
                break;
        }
    }

    private static Reply ReadReply(Tag tag, BinaryReader reader)
    {
        var id = reader.ReadInt64();
        var hasLeft = reader.ReadBoolean();
        Reply reply = tag switch
        {
            Tag.Accepted => new Accepted(id, ReadReceipts(reader)),
            Tag.Answered => new Answered(id, ReadBytes(reader)),
            Tag.Refused => new Refused(id, (MqError)reader.ReadByte(), reader.ReadString()),
            Tag.Abandoned => new Abandoned(id),
            _ => throw new InvalidDataException($"This version of Mq has no item {tag} in a session."),
        };
        return hasLeft ? reply with { HasLeft = true } : reply;
    }

    private static void WriteReceipts(BinaryWriter writer, IReadOnlyList<Receipt> receipts)
    {
        writer.Write(receipts.Count);
        foreach (var receipt in receipts)
        {
            writer.Write(receipt.Id.Origin);
            writer.Write(receipt.Id.Number);
            writer.Write(receipt.Duplicate);
            writer.Write((byte)receipt.State);
        }
    }

    private static Receipt[] ReadReceipts(BinaryReader reader)
    {
        var receipts = new Receipt[reader.ReadInt32()];
        for (var i = 0; i < receipts.Length; i++)
        {
            var id = new MessageId(origin: reader.ReadInt64(), number: reader.ReadInt64());
            receipts[i] = new Receipt(id, Duplicate: reader.ReadBoolean(), (MessageState)reader.ReadByte());
        }
        return receipts;
    }

    private static void WriteBytes(BinaryWriter writer, byte[] bytes)
    {
        writer.Write(bytes.Length);
        writer.Write(bytes);
    }

    private static byte[] ReadBytes(BinaryReader reader) => reader.ReadBytes(reader.ReadInt32());
}
