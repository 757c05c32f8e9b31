namespace Mq.Telemetry;

/// <summary>
/// Counts attempts that have succeeded, with one measurement for each row of them at one consumer. A listener takes
/// longer over a measurement than Mq takes over an attempt.
/// </summary>
/// <param name="processing">Finds a consumer's operation by its name.</param>
internal sealed class SuccessCounter(Func<string, Operation> processing)
{
    private string? _consumer;
    private long _count;

    public void Add(string consumer)
    {
        if (consumer != _consumer)
            Flush();
        _consumer = consumer;
        _count++;
    }

    public void Flush()
    {
        if (_count == 0)
            return;
        try
        {
            Instruments.Consumed.Add(_count, processing(_consumer!).Tags(errorType: null));
        }
        catch (Exception)
        {
            // A listener is the application's code. The outcomes are recorded all the same.
        }
        _count = 0;
    }
}
