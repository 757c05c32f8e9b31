namespace Mq.Client.Wire;

/// <summary>A JSON request body.</summary>
internal interface IRequest
{
    /// <summary>The most bytes that a body may have.</summary>
    static abstract int MaxBytes { get; }

    /// <summary>A body of the right shape, to show when one is refused.</summary>
    static abstract string Example { get; }
}
