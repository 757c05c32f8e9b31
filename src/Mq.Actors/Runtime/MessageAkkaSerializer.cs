using System.Runtime.Serialization;
using System.Text;
using Akka.Actor;
using Akka.Serialization;

namespace Mq.Runtime;

/// <summary>Carries a message or an id between actor systems, under manifests that name no CLR type.</summary>
internal sealed class MessageAkkaSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private const string MessageManifest = "message/1";
    private const string IdManifest = "id/1";

    public override int Identifier => 0x4D73;

    public override string Manifest(object o) => o is MessageId ? IdManifest : MessageManifest;

    public override byte[] ToBinary(object obj) =>
        obj is MessageId id ? Encoding.UTF8.GetBytes(id.ToString()) : MessageBytes.Of((Message)obj);

    public override object FromBinary(byte[] bytes, string manifest) =>
        manifest switch
        {
            MessageManifest => MessageBytes.Read(bytes),
            IdManifest => MessageId.Parse(Encoding.UTF8.GetString(bytes)),
            // Remoting drops a message on this exception, where any other would end the connection.
            _ => throw new SerializationException($"This version of Mq has no message '{manifest}'."),
        };
}
