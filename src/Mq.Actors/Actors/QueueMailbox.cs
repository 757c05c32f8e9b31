using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Mq.Rules;
using Mq.Runtime;
using IMailboxQueue = Akka.Dispatch.MessageQueues.IMessageQueue;

namespace Mq.Actors;

/// <summary>
/// The queue actor's mailbox. It bounds publishes and answers the overflow with "full"; everything else passes.
/// Akka's own bounded mailbox would block the sender's thread and then drop the message, of whatever kind.
/// </summary>
internal sealed class QueueMailbox(Akka.Actor.Settings settings, Config config)
    : MailboxType(settings, config),
        IProducesMessageQueue<QueueMailbox.Queue>
{
    public override IMailboxQueue Create(IActorRef owner, ActorSystem system) => new Queue();

    /// <summary>
    /// A publish counts against the bound until it is answered, so the bound covers the actors behind it too.
    /// </summary>
    internal sealed class Queue : IMailboxQueue, IUnboundedMessageQueueSemantics
    {
        private readonly ConcurrentQueue<Envelope> _envelopes = [];
        private string? _queueName;
        private UnansweredPublishes _unanswered = null!;
        private Action<Publish>? _onAnswered;

        public bool HasMessages => !_envelopes.IsEmpty;

        public int Count => _envelopes.Count;

        public void Enqueue(IActorRef receiver, Envelope envelope)
        {
            switch (envelope.Message)
            {
                case QueueActorProtocol.SetMailboxBound bound:
                    _queueName = bound.Spec.Name;
                    _unanswered = new UnansweredPublishes(bound.Spec);
                    _onAnswered = _unanswered.Leave;
                    break;
                case Publish publish:
                    EnqueueOrRefuse(publish, envelope);
                    break;
                default:
                    _envelopes.Enqueue(envelope);
                    break;
            }
        }

        public bool TryDequeue(out Envelope envelope) => _envelopes.TryDequeue(out envelope);

        public void CleanUp(IActorRef owner, IMailboxQueue deadletters)
        {
            while (_envelopes.TryDequeue(out var envelope))
            {
                if (envelope.Message is Command command)
                    command.Fail(
                        new MqException(MqError.Unavailable, $"Queue '{_queueName}' has stopped; nothing was stored.")
                    );
            }
        }

        private void EnqueueOrRefuse(Publish publish, Envelope envelope)
        {
            var refusal = _unanswered.Enter(publish);
            if (refusal is not null)
            {
                publish.Fail(refusal);
                return;
            }
            publish.OnAnswered = _onAnswered;
            _envelopes.Enqueue(envelope);
        }
    }
}
