using System.Buffers.Binary;
using System.Runtime.Serialization;
using System.Text;
using Akka.Actor;
using Akka.Serialization;

namespace Mq.Cluster.Wire;

/// <summary>Writes <see cref="INodeMessage"/>, under manifests that carry a version and name no CLR type.</summary>
internal sealed class NodeSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private const string WakeManifest = "wake/1";
    private const string OpenManifest = "open/1";
    private const string CloseManifest = "close/1";
    private const string FrameManifest = "frame/1";

    private const int ReceivedOffset = sizeof(long);
    private const int EndsPacketOffset = 2 * sizeof(long);
    private const int FrameHeaderBytes = EndsPacketOffset + 1;

    public override int Identifier => 0x4D72;

    /// <summary>Adds this serializer to a running actor system.</summary>
    public static void AddTo(ActorSystem system) =>
        system.Settings.InjectTopLevelFallback(
            $$"""
            akka.actor.serializers.mq-node = "{{typeof(NodeSerializer).FullName}}, Mq.Cluster"
            akka.actor.serialization-bindings { "{{typeof(INodeMessage).FullName}}, Mq.Cluster" = mq-node }
            """
        );

    public override string Manifest(object o) =>
        o switch
        {
            Frame => FrameManifest,
            Wake => WakeManifest,
            OpenSession => OpenManifest,
            CloseSession => CloseManifest,
            _ => throw new ArgumentOutOfRangeException(nameof(o)),
        };

    public override byte[] ToBinary(object obj) =>
        obj switch
        {
            Frame frame => BytesOf(frame),
            Wake wake => Encoding.UTF8.GetBytes(wake.Partition),
            _ => [],
        };

    public override object FromBinary(byte[] bytes, string manifest) =>
        manifest switch
        {
            FrameManifest => ReadFrame(bytes),
            WakeManifest => new Wake(Encoding.UTF8.GetString(bytes)),
            OpenManifest => new OpenSession(),
            CloseManifest => new CloseSession(),
            // Remoting drops a message on this exception, where any other would end the connection.
            _ => throw new SerializationException($"This version of Mq has no message '{manifest}'."),
        };

    private static byte[] BytesOf(Frame frame)
    {
        var bytes = new byte[FrameHeaderBytes + frame.Bytes.Count];
        BinaryPrimitives.WriteInt64LittleEndian(bytes, frame.Sent);
        BinaryPrimitives.WriteInt64LittleEndian(bytes.AsSpan(ReceivedOffset), frame.Received);
        bytes[EndsPacketOffset] = Convert.ToByte(frame.EndsPacket);
        frame.Bytes.CopyTo(bytes, FrameHeaderBytes);
        return bytes;
    }

    private static Frame ReadFrame(byte[] bytes) =>
        new(
            Sent: BinaryPrimitives.ReadInt64LittleEndian(bytes),
            Received: BinaryPrimitives.ReadInt64LittleEndian(bytes.AsSpan(ReceivedOffset)),
            EndsPacket: Convert.ToBoolean(bytes[EndsPacketOffset]),
            new ArraySegment<byte>(bytes)[FrameHeaderBytes..]
        );
}
