using Akka.Actor;
using Akka.Serialization;

namespace Mq.Storage;

/// <summary>Hands a commit's bytes to the journal as they are, under a manifest that names no CLR type.</summary>
internal sealed class CommitSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    // The identifier is "Mq" in ASCII.
    public override int Identifier => 0x4D71;

    public override string Manifest(object o) => "commit";

    public override byte[] ToBinary(object obj)
    {
        var bytes = ((Commit)obj).Bytes;
        // The encoder gives each commit an array of its own, which need not be copied.
        return bytes.Count == bytes.Array!.Length ? bytes.Array : [.. bytes];
    }

    public override object FromBinary(byte[] bytes, string manifest) =>
        new Commit(CommitHeader.SequenceOf(bytes), bytes);
}
