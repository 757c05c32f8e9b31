using Mq.Formatting;
using Mq.Rules;

namespace Mq;

public sealed partial class MessageQueue
{
    /// <inheritdoc />
    public async Task SignalAsync(string consumer, MessageId id, Signal signal)
    {
        var answer = await GiveAsync(consumer, id, key: null, signal).ConfigureAwait(false);
        if (answer.GivenTo is not null)
            return;

        // The message may have ended, and then only the journal knows whether this is a repeat.
        var report = await GetMessageAsync(id).ConfigureAwait(false);
        Require.That(report is not null, $"Queue '{Name}' has no message '{id}'.", MqError.NotFound);
        var delivery = answer
            .Names.SelectMany(name => report.Deliveries.Where(one => one.Consumer == name))
            .FirstOrDefault();
        Require.That(
            delivery is not null,
            $"Message {id} does not go through consumer '{consumer}'.",
            MqError.NotFound
        );
        var wasRedrivenMeanwhile = delivery.TakesSignal;
        if (wasRedrivenMeanwhile)
            await SignalAsync(consumer, id, signal).ConfigureAwait(false);
        else if (delivery.Signal?.Repeats(signal) != true)
            throw RefusalOfSignal(id, delivery);
    }

    /// <inheritdoc />
    public async Task<MessageId> SignalKeyAsync(string consumer, string key, Signal signal)
    {
        Require.Key("A key", key ?? "");
        var answer = await GiveAsync(consumer, id: null, key, signal).ConfigureAwait(false);
        return answer.GivenTo
            ?? throw new MqException(
                MqError.NotFound,
                $"No message with the key '{key}' waits for a signal at consumer '{consumer}'."
            );
    }

    private static MqException RefusalOfSignal(MessageId id, DeliveryReport delivery)
    {
        var subject = $"Message {id} at consumer '{delivery.Consumer}'";
        if (delivery.Signal is { } earlier)
        {
            var kind = earlier.Error is null ? "an approval" : "a rejection";
            var giver = earlier.By is null ? "" : $" by {earlier.By}";
            return new MqException(
                MqError.Conflict,
                $"{subject} has had another signal, which is final: {kind}{giver}."
            );
        }
        var cause = delivery.State switch
        {
            DeliveryState.Failed => Phrases.Ending(delivery.Error ?? "It failed"),
            DeliveryState.Blocked => "A dependency failed.",
            // Nothing else closes a delivery that still waits.
            DeliveryState.Waiting => Expiries.Error,
            _ => null,
        };
        if (cause is null)
        {
            var state = Phrases.Word(delivery.State);
            return new MqException(MqError.NotFound, $"{subject} takes no signal: its state is {state}.");
        }
        return new MqException(MqError.Conflict, $"{subject} takes no signal until it is redriven. {cause}");
    }

    private Task<SignalReceipt> GiveAsync(string consumer, MessageId? id, string? key, Signal signal)
    {
        Require.Storable(signal);
        return SendAsync(new GiveSignal(Require.Name("consumer", consumer), id, key, signal));
    }
}
