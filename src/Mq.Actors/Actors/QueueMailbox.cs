using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Dispatch.MessageQueues;
using Mq.Rules;
using Mq.Runtime;

namespace Mq.Actors;

/// <summary>
/// The queue actor's mailbox. It bounds publishes and answers the overflow with "full"; everything else passes.
/// Akka's own bounded mailbox would block the sender's thread and then drop the message, of whatever kind.
/// </summary>
internal sealed class QueueMailbox(Akka.Actor.Settings settings, Config config)
    : MailboxType(settings, config),
        IProducesMessageQueue<QueueMailbox.Queue>
{
    public override IMessageQueue Create(IActorRef owner, ActorSystem system) => new Queue();

    /// <summary>Takes its bound from a <see cref="QueueSpec"/> sent as the first message: a mailbox is configured only by type.</summary>
    internal sealed class Queue : IMessageQueue, IUnboundedMessageQueueSemantics
    {
        private readonly ConcurrentQueue<Envelope> _envelopes = [];
        private string? _name;
        private UnansweredPublishes _unanswered = null!;
        private Action<Publish>? _leave;

        public bool HasMessages => !_envelopes.IsEmpty;

        public int Count => _envelopes.Count;

        public void Enqueue(IActorRef receiver, Envelope envelope)
        {
            if (envelope.Message is QueueSpec spec)
            {
                (_name, _unanswered) = (spec.Name, new UnansweredPublishes(spec));
                _leave = _unanswered.Leave;
            }
            else if (envelope.Message is not Publish publish || TryEnter(publish))
            {
                _envelopes.Enqueue(envelope);
            }
        }

        public bool TryDequeue(out Envelope envelope) => _envelopes.TryDequeue(out envelope);

        public void CleanUp(IActorRef owner, IMessageQueue deadletters)
        {
            while (_envelopes.TryDequeue(out var envelope))
                (envelope.Message as Command)?.Fail(
                    new MqException(MqError.Unavailable, $"Queue '{_name}' has stopped; nothing was stored.")
                );
        }

        private bool TryEnter(Publish publish)
        {
            var refusal = _unanswered.Enter(publish);
            if (refusal is null)
                publish.Answered = _leave;
            else
                publish.Fail(refusal);
            return refusal is null;
        }
    }
}
