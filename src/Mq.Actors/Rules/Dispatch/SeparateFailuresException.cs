namespace Mq.Rules;

/// <summary>How the call of a batch fails when its middleware has given each delivery an outcome of its own.</summary>
/// <param name="failures">What was thrown for each delivery, in the batch's order. Null stands for a success.</param>
internal sealed class SeparateFailuresException(Exception?[] failures) : Exception("Deliveries of a batch failed.")
{
    private readonly Exception?[] _failures = failures;

    /// <summary>What a call's exception means for one of its deliveries.</summary>
    public static Exception? ThrownFor(int index, Exception? thrown) =>
        thrown is SeparateFailuresException separate ? separate._failures[index] : thrown;
}
