namespace Mq.Host.Text;

/// <summary>What is known about the input after the buffered bytes. Each value says more than the one before.</summary>
internal enum InputEnd
{
    /// <summary>More bytes may be there already.</summary>
    NotReached,

    /// <summary>There are no more bytes, but a writer may be in the middle of adding some.</summary>
    ForNow,

    /// <summary>No bytes have come for a while, so what was written in one go is all there.</summary>
    Paused,

    /// <summary>No more bytes are waited for.</summary>
    Final,
}
