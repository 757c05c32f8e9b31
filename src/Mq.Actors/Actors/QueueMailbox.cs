using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Dispatch.MessageQueues;
using Mq.Rules;

namespace Mq.Actors;

/// <summary>
/// The queue actor's mailbox. It bounds publishes and answers the overflow with "full"; everything else passes.
/// Akka's own bounded mailbox would block the sender's thread and then drop the message, of whatever kind.
/// </summary>
internal sealed class QueueMailbox(Akka.Actor.Settings settings, Config config) : MailboxType(settings, config), IProducesMessageQueue<QueueMailbox.Queue>
{
    public override IMessageQueue Create(IActorRef owner, ActorSystem system) => new Queue();

    /// <summary>Takes its bound from a <see cref="QueueSpec"/> sent as the first message: a mailbox is configured only by type.</summary>
    internal sealed class Queue : IMessageQueue, IUnboundedMessageQueueSemantics
    {
        private readonly ConcurrentQueue<Envelope> _envelopes = [];
        private readonly Action<Publish> _leave;
        private QueueSpec? _spec;
        private long _publishes;
        private long _bytes;

        public Queue() => _leave = Leave;

        public bool HasMessages => !_envelopes.IsEmpty;

        public int Count => _envelopes.Count;

        public void Enqueue(IActorRef receiver, Envelope envelope)
        {
            if (envelope.Message is QueueSpec spec)
                _spec = spec;
            else if (envelope.Message is not Publish publish || TryEnter(publish, _spec!))
                _envelopes.Enqueue(envelope);
        }

        public bool TryDequeue(out Envelope envelope) => _envelopes.TryDequeue(out envelope);

        public void CleanUp(IActorRef owner, IMessageQueue deadletters)
        {
            while (_envelopes.TryDequeue(out var envelope))
                (envelope.Message as Command)?.Fail(new MqException(MqError.Unavailable, $"Queue '{_spec?.Name}' has stopped; nothing was stored."));
        }

        // A publish counts until it is answered, which also bounds what gathers while the store is slow.
        // The bound is past all that could be admitted or wait, so it refuses nothing that had a chance.
        private bool TryEnter(Publish publish, QueueSpec spec)
        {
            publish.Answered = _leave;
            var (publishes, bytes) = (Interlocked.Increment(ref _publishes), Interlocked.Add(ref _bytes, publish.Bytes));
            if (publishes <= (long)(spec.Capacity ?? 1_000_000) + spec.MaxWaiting + 1024 && bytes <= (2 * spec.MaxBytes) + Limits.BatchBytes)
                return true;
            publish.Fail(new MqException(MqError.Full, $"Queue '{spec.Name}' is full: {publishes - 1} publishes are unanswered; nothing was stored."));
            return false;
        }

        private void Leave(Publish publish)
        {
            Interlocked.Decrement(ref _publishes);
            Interlocked.Add(ref _bytes, -publish.Bytes);
        }
    }
}
