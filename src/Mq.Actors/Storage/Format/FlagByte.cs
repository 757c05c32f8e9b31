namespace Mq.Storage;

/// <summary>Up to eight flags, indexed in the order in which <see cref="ByteWriter.Flags"/> was given them.</summary>
internal readonly struct FlagByte(byte bits)
{
    public bool this[int index] => (bits & (1 << index)) != 0;
}
