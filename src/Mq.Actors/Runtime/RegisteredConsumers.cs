using Mq.Rules;

namespace Mq.Runtime;

/// <summary>
/// The consumers declared at the start, with those added and removed since. The journal cannot store handlers, so the
/// coordinator that starts after a failure gets them from here.
/// </summary>
internal sealed class RegisteredConsumers(IReadOnlyList<ConsumerSpec> declared)
{
    public IReadOnlyList<ConsumerSpec> Current { get; private set; } = declared;

    public void Update(LiveConsumers consumers) =>
        Current = [.. consumers.All.Where(consumer => consumer.IsPresent).Select(consumer => consumer.Spec)];
}
